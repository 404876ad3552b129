"""What all blocks are made of: registers, arithmetic, filters and loadable tables."""

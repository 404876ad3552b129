"""The modem as GNU Radio blocks. Only `blocks` needs GNU Radio."""

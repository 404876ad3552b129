"""The commands that make and test hardware: Verilog, bitstreams and USRP images."""

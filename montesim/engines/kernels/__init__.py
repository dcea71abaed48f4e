"""What the compiled simulator and the compiled chain generator share: compiling, and expressions."""

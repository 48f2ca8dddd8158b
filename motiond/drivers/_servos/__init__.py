"""Smart servos on a half-duplex serial line: Feetech STS, and Dynamixel X."""

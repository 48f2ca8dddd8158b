"""The process that keeps the flight recorder's memory and writes all logs.

It holds raw ticks, and imports numpy and protobuf only once there is a file to write.
"""

"""What a camera does at power-on, below FatFs. It starts in power_on.py."""

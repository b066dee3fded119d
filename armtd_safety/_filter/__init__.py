"""The ladder: certify, else retime, else replace, else reject."""

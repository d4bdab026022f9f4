1 3 range for next

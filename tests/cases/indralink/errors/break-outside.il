[1] for : f break ; next

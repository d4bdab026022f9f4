"ab" for next

“hello” say

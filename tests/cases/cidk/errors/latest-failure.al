defer {dump "still runs";};
defer {fail "second";};
fail "first";

include "_inner.al";
step;

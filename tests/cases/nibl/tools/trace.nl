def: two fun: 2;
trace "%{ 1 two + }" trace say

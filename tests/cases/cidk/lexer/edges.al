dump (-9223372036854775808 9223372036854775807 -0x8000000000000000 0xfF 007 -0 -0.0 3. 0.0000001 -922337203685.4775808);
let x 5 .5 6 a 7 a_b 8 a"b 9; dump (0x 1.2.5 _a a_b a"b 12a);
let v[a [b;}] c] 1; dump v[a [b;}] c];
dump \":"a\"b\n\\":
  "é";
let step 2; push
step; dump;
1 2
step
; dump stack;
_; {3}; dump stack

defconst later {defer {dump "later";};};
defun f()() {do {push later;}; dump "first";}; dispatch f;
do {let v 1; defconst show {dump v;}; defer show; defer {do {let w v; dump w:w;}; step v 1 F;}; set v 5;};
defun spin(n:Int)() {defer {step;}; if n {step n -2; recall;} _;};
push 0 3; dispatch spin; dump;
push 0; do {for 100000 F {defer {step;};};}; dump;

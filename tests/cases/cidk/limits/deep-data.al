defun deep()() {push 0; for 20000 F {stash; push $:1;};};
dispatch deep; let a; dispatch deep; let b; push a b; dispatch =; dump; is a b; dump;
splat a; for 20000 F {dispatch +;}; dump;

defconst PATH "_nested/_outer.al";
defun f()() {include PATH;}; dispatch f; dump;

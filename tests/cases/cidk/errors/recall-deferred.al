defun f()() {
  defer {recall;};
};
dispatch f;

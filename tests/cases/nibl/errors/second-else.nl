T if: 1 else: 2 else: 3;

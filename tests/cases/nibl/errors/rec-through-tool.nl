fun: 1 bench: rec;;

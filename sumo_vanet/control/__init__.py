"""Live controllers: frame, problem, solution, actions."""

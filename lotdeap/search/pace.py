"""How long moves take on a problem, as measured on the first that are drawn in this process."""

from dataclasses import dataclass

from lotdeap.model.problem import Problem, per_problem

_MEASURED_SECONDS = 0.05  # The pace then stays as it is, so that a run can plan by it.
_ASSUMED_MOVES, _ASSUMED_SECONDS = 1_000, 1.2e-3  # Until moves are measured.
CASCADE = 3  # About how many items a move changes on several levels.


@dataclass
class Pace:
    moves: float
    seconds: float

    def note(self, moves: int, seconds: float) -> None:
        if self.seconds < _MEASURED_SECONDS:
            self.moves, self.seconds = self.moves + moves, self.seconds + seconds


@per_problem
def pace_of(problem: Problem) -> Pace:
    cascade = CASCADE if len(problem.plant.component) else 1
    return Pace(_ASSUMED_MOVES, _ASSUMED_SECONDS * cascade)


def sweep_seconds(problem: Problem) -> float:
    """How long it takes to draw one move for each route and period."""
    pace = pace_of(problem)
    return pace.seconds / pace.moves * problem.plant.setup_cost.size

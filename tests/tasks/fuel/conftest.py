from tests.tasks.replan.conftest import no_expectations

__all__ = ["no_expectations"]

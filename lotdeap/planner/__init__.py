"""The planner's application. It reaches the framework through `framework.interface` alone."""

"""Did it save fuel? A settled day under the plan, under the best rule, and as measured."""

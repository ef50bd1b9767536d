"""The independent computation with which `labe verify` checks a statistic that is given by a formula."""

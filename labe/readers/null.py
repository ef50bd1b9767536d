"""The keys of a config that state the null hypothesis."""

from labe import limits
from labe.errors import located
from labe.problem.estimators import Null, find_estimator
from labe.problem.families import FAMILIES
from labe.readers.entries import Fields
from labe.readers.nodes import Node

NULL_KEYS = ("family", "dimension", "estimator")


def read_null(fields: Fields) -> Null:
    family = FAMILIES[fields["family"].choice(FAMILIES)]
    dimension = fields["dimension"].integer(1, limits.DIMENSION) if "dimension" in fields else 1
    if dimension > 1 and not family.multivariate:
        raise fields["dimension"].error(
            f"the {family.name} family is univariate; only the normal family has more dimensions"
        )
    estimator = fields.get("estimator", Node("ml", ""))
    with located(estimator.where):
        return Null(family, find_estimator(family, estimator.word()), dimension)

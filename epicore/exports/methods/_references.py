"""The works that a paragraph may cite, numbered in the order in which it does."""

from epicore import __version__

SOFTWARE = f"The epicore contributors, epicore, version {__version__} (software)"
WILSON = (
    "E. B. Wilson, Probable inference, the law of succession, and statistical inference, J. Am. Stat. Assoc. 22, 209 "
    "(1927)"
)
REWIRING = (
    "S. Maslov and K. Sneppen, Specificity and stability in topology of protein networks, Science 296, 910 (2002)"
)
NON_BACKTRACKING = (
    "B. Karrer, M. E. J. Newman and L. Zdeborová, Percolation on sparse networks, Phys. Rev. Lett. 113, 208702 (2014)"
)
SALTELLI = (
    "A. Saltelli, P. Annoni, I. Azzini, F. Campolongo, M. Ratto and S. Tarantola, Variance based sensitivity analysis "
    "of model output, Comput. Phys. Commun. 181, 259 (2010)"
)
LINEARISATION = (
    "Á. F. García-Fernández, L. Svensson, M. R. Morelande and S. Särkkä, Posterior linearization filter: principles "
    "and implementation using sigma points, IEEE Trans. Signal Process. 63, 5561 (2015)"
)
REGRESSION = (
    "M. A. Beaumont, W. Zhang and D. J. Balding, Approximate Bayesian computation in population genetics, Genetics "
    "162, 2025 (2002)"
)

# By the generator's key. Those that are missing are elementary, or are this package's own.
OF_GENERATORS = {
    "barabasi_albert": "A.-L. Barabási and R. Albert, Emergence of scaling in random networks, Science 286, 509 (1999)",
    "watts_strogatz": (
        "D. J. Watts and S. H. Strogatz, Collective dynamics of ‘small-world’ networks, Nature 393, 440 (1998)"
    ),
    "erdos_renyi": "P. Erdős and A. Rényi, On random graphs I, Publ. Math. Debrecen 6, 290 (1959)",
    "static_scale_free": (
        "K.-I. Goh, B. Kahng and D. Kim, Universal behavior of load distribution in scale-free networks, Phys. Rev. "
        "Lett. 87, 278701 (2001)"
    ),
    "configuration": (
        "M. Catanzaro, M. Boguñá and R. Pastor-Satorras, Generation of uncorrelated random scale-free networks, Phys. "
        "Rev. E 71, 027103 (2005)"
    ),
    "stochastic_block": (
        "P. W. Holland, K. B. Laskey and S. Leinhardt, Stochastic blockmodels: first steps, Social Networks 5, 109 "
        "(1983)"
    ),
    "spatial": "M. Penrose, Random Geometric Graphs, Oxford Studies in Probability 5 (2003)",
    "activity_driven": (
        "N. Perra, B. Gonçalves, R. Pastor-Satorras and A. Vespignani, Activity driven modeling of time varying "
        "networks, Sci. Rep. 2, 469 (2012)"
    ),
    "fractal": (
        "Z. Zhang, S. Zhou, T. Zou and J. Guan, Finite epidemic thresholds in fractal scale-free ‘large-world’ "
        "networks, preprint (2008)"
    ),
    "karate_club": (
        "W. W. Zachary, An information flow model for conflict and fission in small groups, J. Anthropol. Res. 33, 452 "
        "(1977)"
    ),
    "les_miserables": "D. E. Knuth, The Stanford GraphBase: A Platform for Combinatorial Computing, ACM Press (1993)",
}

_REVIEW = (
    "R. Pastor-Satorras, C. Castellano, P. Van Mieghem and A. Vespignani, Epidemic processes in complex networks, Rev. "
    "Mod. Phys. 87, 925 (2015)"
)
_BOOK = (
    "I. Z. Kiss, J. C. Miller and P. L. Simon, Mathematics of Epidemics on Networks: From Exact to Approximate Models, "
    "Springer (2017)"
)
_SUN = (
    "Y. Sun, C. Liu, C.-X. Zhang and Z.-K. Zhang, Epidemic spreading on weighted complex networks, Phys. Lett. A 378, "
    "635 (2014)"
)
# By the theory's key: what a sentence calls it, and where it is described.
OF_THEORIES = {
    "well_mixed": ("well-mixed theory", _REVIEW),
    "degree_based": ("degree-based mean-field theory", _REVIEW),
    "individual": ("individual-based mean-field theory", _REVIEW),
    "pairwise": ("pair-based theory", _BOOK),
    "message_passing": (
        "message passing",
        "B. Karrer and M. E. J. Newman, Message passing approach for general epidemic models, Phys. Rev. E 82, 016101 "
        "(2010)",
    ),
    "neighbourhood": (
        "message passing between neighbourhoods",
        "G. T. Cantwell and M. E. J. Newman, Message passing on networks with loops, Proc. Natl. Acad. Sci. USA 116, "
        "23398 (2019)",
    ),
    "sun": ("the equations of Sun et al.", _SUN),
    "zhou": (
        "the equation of Zhou et al.",
        "T. Zhou, J.-G. Liu, W.-J. Bai, G. Chen and B.-H. Wang, Behaviors of susceptible-infected epidemics on "
        "scale-free networks with identical infectivity, Phys. Rev. E 74, 056109 (2006)",
    ),
}


class References:
    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def __call__(self, work: str | None) -> str:
        """The mark to put after the words that it backs; nothing if there is no work."""
        return f" [{self._numbers.setdefault(work, len(self._numbers) + 1)}]" if work else ""

    def __str__(self) -> str:
        return "\n".join(f"[{number}] {work}." for work, number in self._numbers.items())

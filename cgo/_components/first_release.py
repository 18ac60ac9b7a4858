"""The names that the first release shipped. Any other may already be a user's, so ours gives way to theirs."""

SCRIPTS = frozenset(("ccea", "classic", "collaborative", "default", "epsilon_de", "ga", "mfea", "mpef", "shade"))
_RULES = """
    adapt_covariance after aim_at_centre among_best anyone at_most best_partners bfgs bit_flip cheap clone copy_of
    credit cull difference differential directed_pairs empty epsilon expensive extend feasible full gaussian
    gaussian_model gradient_step greedy grow has_equalities has_reals inertia_swarm keep_beaten keep_best keep_better
    keep_front keep_least_violating latin_hypercube learn_from_gains made_by mutant natural pareto particle_swarm
    penalty per_block per_task per_variable polynomial random random_partners ratio_reaching redraw relax_equalities
    relaxed relay renew repair replace replace_worst restart sample sbx self_adaptive shrink shuffle social_cognition
    sqp stalled stochastic success_history swap to_pbest tournament transfer_rate translate translation uniform
    uniform_crossover untried
"""
RULES = frozenset(_RULES.split())
LATER_ROWS = {
    "default": [
        *("BATCH", "DISCRETE", "EARLY", "FIRST_SAMPLES", "SAMPLES", "SCARCE", "SLOPED", "SURVEY"),
        *("AXIS", "BLIND", "FRESH", "GAUSS", "NUDGE", "SCREEN", "bell", "widening"),
        *("FRONT", "RELAXING", "SCANNING", "beyond"),
        *("BRIDGE", "FILL", "MATE", "MEND", "PROWL", "PUSH", "SCAN", "SCOUT", "SHIFT", "STRETCH"),
    ],
    "mfea": ["INTER", "INTRA", "MFEA-II", "MO-MFEA", "MO_ADOPT", "MO_CROSS", "MO_MATE", "MO_MUTATE"],
    "mpef": ["ALIGNED", "MPEF-ALIGNED", "aligned", "shift"],
}
"""The names that those scripts have gained since."""

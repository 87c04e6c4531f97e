# The constants of hwc.h under the names that Python and saved files use.

MAX_SEASONS = HWC_MAX_SEASONS
MAX_LENGTH = HWC_MAX_LENGTH
MAX_LEVELS = HWC_MAX_LEVELS
KEPT_ERRORS = HWC_KEPT_ERRORS
ANY_BACKEND = HWC_ANY_BACKEND
BACKENDS = {
    "scalar": HWC_SCALAR,
    "sse2": HWC_SSE2,
    "avx2": HWC_AVX2,
    "avx512": HWC_AVX512,
    "neon": HWC_NEON,
}
KINDS = {None: HWC_NONE, "add": HWC_ADD, "mul": HWC_MUL}
TRANSFORMS = {None: HWC_NO_BOXCOX, "fixed": HWC_FIXED_BOXCOX, "auto": HWC_AUTO_BOXCOX}
SCHEMES = {
    "estimated": HWC_ESTIMATED,
    "heuristic": HWC_HEURISTIC,
    "mean": HWC_MEAN,
    "first": HWC_FIRST,
    "mean-difference": HWC_MEAN_DIFFERENCE,
    "first-season": HWC_FIRST_SEASON,
    "brockwell-davis": HWC_BROCKWELL_DAVIS,
    "two-seasons": HWC_TWO_SEASONS,
    "given": HWC_GIVEN,
}
STATUSES = {
    "ok": HWC_OK,
    "empty": HWC_EMPTY,
    "all_missing": HWC_ALL_MISSING,
    "infinite": HWC_INFINITE,
    "not_positive": HWC_NOT_POSITIVE,
    "too_short": HWC_TOO_SHORT,
    "gap_in_start": HWC_GAP_IN_START,
    "infeasible": HWC_INFEASIBLE,
    "magnitude": HWC_MAGNITUDE,
    "bad_regressor": HWC_BAD_REGRESSOR,
    "collinear": HWC_COLLINEAR,
    "boxcox_domain": HWC_BOXCOX_DOMAIN,
    "too_long": HWC_TOO_LONG,
    "explosive": HWC_EXPLOSIVE,
    "unsuited": HWC_UNSUITED,
    "no_feasible_start": HWC_NO_FEASIBLE_START,
    "spanned": HWC_SPANNED,
    "coarse_state": HWC_COARSE_STATE,
    "negative": HWC_NEGATIVE,
}
# Those that stand at the same place in every record; `Pool.layout` has the others too.
FIELDS = {
    "status": HWC_STATUS,
    "fault_position": HWC_FAULT_POSITION,
    "fault_count": HWC_FAULT_COUNT,
    "fault_column": HWC_FAULT_COLUMN,
    "points_needed": HWC_POINTS_NEEDED,
    "points_found": HWC_POINTS_FOUND,
    "set_aside": HWC_SET_ASIDE,
    "unstable": HWC_UNSTABLE,
    "nonnegative": HWC_NONNEGATIVE,
    "lead_in": HWC_LEAD_IN,
    "converged": HWC_CONVERGED,
    "evaluations": HWC_EVALUATIONS,
    "skipped": HWC_SKIPPED,
    "errors": HWC_ERRORS,
    "estimates": HWC_ESTIMATES,
    "sse": HWC_SSE,
    "squares": HWC_SQUARES,
    "log_size": HWC_LOG_SIZE,
    "lambda": HWC_LAMBDA,
    "anchor": HWC_ANCHOR,
    "score": HWC_SCORE,
    "weight": HWC_WEIGHT,
    "level": HWC_LEVEL,
    "trend": HWC_TREND,
    "carry": HWC_CARRY,
    "turn": HWC_TURN,
    "guarded_from": HWC_GUARDED_FROM,
    "wild_run": HWC_WILD_RUN,
    "gap_state": HWC_GAP_STATE,
    "alpha": HWC_FIELDS + HWC_ALPHA,
    "beta": HWC_FIELDS + HWC_BETA,
    "phi": HWC_FIELDS + HWC_PHI,
    "rho": HWC_FIELDS + HWC_RHO,
}
ROBUST_FIELDS = {
    "initial_scale": HWC_INITIAL_SCALE,
    "scale": HWC_SCALE,
    "last_kept": HWC_LAST_KEPT,
    "outliers": HWC_OUTLIERS,
    "steps_from": HWC_STEPS_FROM,
    "step_run": HWC_STEP_RUN,
    "step_size": HWC_STEP_SIZE,
}
GAP_FIELDS = {
    "missed": HWC_MISSED,
    "level_before": HWC_LEVEL_BEFORE,
    "trend_before": HWC_TREND_BEFORE,
}
FAMILIES = {
    "smoothers": HWC_SMOOTHERS,
    "empirical": HWC_EMPIRICAL,
    "intermittent": HWC_INTERMITTENT,
    "wavelet": HWC_WAVELET,
}
SCALES = {None: HWC_PLAIN, "log": HWC_LOG}
METHODS = {"tsb": HWC_TSB, "croston": HWC_CROSTON, "sba": HWC_SBA}
FINDINGS = {"outlier": HWC_OUTLIER, "closure": HWC_CLOSURE, "step": HWC_STEP}
INCIDENTS = {
    "spike": HWC_SPIKE,
    "drop": HWC_DROP,
    "drift": HWC_DRIFT,
    "stuck": HWC_STUCK,
    "silent": HWC_SILENT,
}
# Where each kind of occasion begins.
OCCASIONS = {
    "month_day": HWC_FIRST_MONTH_DAY,
    "month_end": HWC_MONTH_END,
    "month_start": HWC_MONTH_START,
    "date": HWC_FIRST_DATE,
    "holiday": HWC_FIRST_HOLIDAY,
}
HOLIDAY_SPAN = HWC_HOLIDAY_SPAN

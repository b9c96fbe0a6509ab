/* Fits a displacement to the phases' changes, and explains what is left of each, together with its
 * change of code minus phase. Each explanation has a price in misfit, and must earn it.
 *
 *                        phase    code minus phase
 *     cycle slip s         s            -s
 *     code outlier b       0             b
 *     ionosphere d        -d           2 d
 */
#include "step_fit.h"

#include "matrix.h"

/* The edge of an ionospheric patch: how much wider its change is, and its price in slips. */
#define PATCH_VARIANCES 30.0
#define PATCH_PRICE 0.75
#define OBVIOUS_PRICE 2.0
#define SMALLEST_SLIP_CYCLES 0.5

/* The ionosphere has patches with sharp edges, where it changes far more than it just did. */
static double patch_m2(const leonav_finding *finding)
{
    return PATCH_VARIANCES * finding->delay_variance_m2;
}

/* The covariance of a channel's phase change and divergence, and the ionosphere's part in it. */
typedef struct {
    double phase, split, delay;
} variances;

static variances variances_of(const phase_change *change, const leonav_finding *finding,
                              int in_patch)
{
    const double extra_m2 = in_patch ? patch_m2(finding) : 0.0;
    const variances out = {change->variance_m2 + extra_m2,
                           finding->divergence_variance_m2 + 4.0 * extra_m2,
                           finding->delay_variance_m2 + extra_m2};
    return out;
}

/* What a channel tells of the geometry: its phase's change plus `share` of its divergence. */
static double geometric_part(const phase_change *change, const leonav_finding *finding,
                             double *weight)
{
    const variances of = variances_of(change, finding, change->delay_stepped);
    double share = 0.0;
    if (!change->code_stepped) share = change->phase_stepped ? 1.0 : 2.0 * of.delay / of.split;
    const double variance_m2 = of.phase - 4.0 * share * of.delay + square(share) * of.split;
    *weight = change->phase_stepped && change->code_stepped ? 0.0 : 1.0 / variance_m2;
    return change->change_m + share * finding->divergence_m;
}

static double product(const double *a, const double *b) { return dot(a, b) + a[3] * b[3]; }

static int solve(const problem *task, fit *result)
{
    double right[UNKNOWNS] = {0.0}, offset_m[3], pull[3];
    double *normal = result->covariance;
    memset(result->covariance, 0, sizeof result->covariance);
    for (int row = 0; row < 3; row++) {
        memcpy(&normal[row * UNKNOWNS], &task->information[3 * row], 3 * sizeof *normal);
    }
    normal[UNKNOWNS * UNKNOWNS - 1] = 1.0 / UNKNOWN_M2;
    leonav_multiply(task->information, task->expected_m, 3, right);
    for (int index = 0; index < task->count; index++) {
        const phase_change *change = &task->changes[index];
        double weight;
        const double value =
            geometric_part(change, &task->findings->channels[change->slot], &weight);
        leonav_accumulate(normal, right, UNKNOWNS, change->design, value, weight);
    }
    if (!leonav_invert(normal, UNKNOWNS)) return 0;
    leonav_multiply(normal, right, UNKNOWNS, result->unknowns);

    add_scaled(result->unknowns, -1.0, task->expected_m, offset_m);
    leonav_multiply(task->information, offset_m, 3, pull);
    result->misfit = dot(offset_m, pull);
    for (int index = 0; index < task->count; index++) {
        const phase_change *change = &task->changes[index];
        const leonav_finding *finding = &task->findings->channels[change->slot];
        double weight;
        const double value = geometric_part(change, finding, &weight);
        result->misfit += weight * square(value - product(change->design, result->unknowns));
        if (!change->phase_stepped && !change->code_stepped) {
            result->misfit += square(finding->divergence_m) /
                              variances_of(change, finding, change->delay_stepped).split;
        }
    }
    return 1;
}

/* One channel against all the others: the misfit that each explanation would leave. */
typedef struct {
    double as_clean, as_slip, as_outlier;
    double residual_m, residual_variance_m2;
    double slip_m, slip_variance_m2;
    double delay_m, delay_doubt_m2;
} verdicts;

static verdicts examine(const phase_change *change, const leonav_finding *finding,
                        const fit *result, int in_patch)
{
    double weight, spread[UNKNOWNS];
    const double own_m = geometric_part(change, finding, &weight);
    leonav_multiply(result->covariance, change->design, UNKNOWNS, spread);
    const double fit_variance_m2 = product(change->design, spread);
    const double freedom = larger(1.0 - weight * fit_variance_m2, 1e-9);
    const double others_m = own_m - (own_m - product(change->design, result->unknowns)) / freedom;

    const double phase = change->change_m - others_m, split = finding->divergence_m;
    const variances of = variances_of(change, finding, in_patch);
    const double phase_m2 = of.phase + fit_variance_m2 / freedom, split_m2 = of.split,
                 delay_m2 = of.delay;
    const double shared_m2 = -2.0 * delay_m2, code_m2 = phase_m2 + 2.0 * shared_m2 + split_m2;
    const double determinant = phase_m2 * split_m2 - square(shared_m2);
    const double phase_pull = (split_m2 * phase - shared_m2 * split) / determinant;
    const double split_pull = (phase_m2 * split - shared_m2 * phase) / determinant;

    verdicts out;
    out.residual_m = phase;
    out.residual_variance_m2 = phase_m2;
    out.as_clean = phase * phase_pull + split * split_pull;
    out.as_slip = square(phase + split) / code_m2;
    out.as_outlier = square(phase) / phase_m2;
    out.slip_variance_m2 = determinant / code_m2;
    out.slip_m = phase - (phase_m2 + shared_m2) / code_m2 * (phase + split);
    out.delay_m = delay_m2 * (2.0 * split_pull - phase_pull);
    out.delay_doubt_m2 =
        delay_m2 - square(delay_m2) * (split_m2 + 4.0 * shared_m2 + 4.0 * phase_m2) / determinant;
    return out;
}

/* One more thing to blame: the flag that says so, and how far the misfit falls beyond its price. */
typedef struct {
    unsigned char *flag;
    double price, profit;
} accusation;

static void consider(accusation *best, unsigned char *flag, double gain, double price)
{
    const accusation next = {flag, price, gain - price};
    if (!*flag && next.profit > best->profit) *best = next;
}

static void accuse(const leonav_filter *filter, phase_change *change, const leonav_finding *finding,
                   const fit *result, accusation *best)
{
    const double price = square(filter->config.slip_threshold_sigmas);
    const double smallest_m = SMALLEST_SLIP_CYCLES * filter->channels[change->slot].wavelength_m;
    const verdicts verdict = examine(change, finding, result, change->delay_stepped);
    if (change->phase_stepped) {
        consider(best, &change->code_stepped, verdict.as_slip, OUTLIER_PRICE * price);
        return;
    }
    const double now = change->code_stepped ? verdict.as_outlier : verdict.as_clean;
    const double slip_m = change->code_stepped ? verdict.residual_m : verdict.slip_m;
    if (fabs(slip_m) > smallest_m) {
        consider(best, &change->phase_stepped, now - (change->code_stepped ? 0.0 : verdict.as_slip),
                 price);
    }
    consider(best, &change->code_stepped, now - verdict.as_outlier, OUTLIER_PRICE * price);
    if (now > PATCH_PRICE * price) {
        const verdicts patched = examine(change, finding, result, 1);
        const double then = change->code_stepped ? patched.as_outlier : patched.as_clean;
        consider(best, &change->delay_stepped, now - then, PATCH_PRICE * price);
    }
}

/* A large change of code minus phase is a step, whatever the geometry says. Such channels are
 * judged by the others alone, since many steps at once would drag the fit along. Returns the price
 * of the steps, or a negative number. */
static double judge_the_obvious(const leonav_filter *filter, problem *task, fit *result)
{
    const double price = square(filter->config.slip_threshold_sigmas);
    unsigned char obvious[LEONAV_MAX_CHANNELS];
    int count = 0;
    for (int index = 0; index < task->count; index++) {
        phase_change *change = &task->changes[index];
        const leonav_finding *finding = &task->findings->channels[change->slot];
        const int flagged = (filter->channels[change->slot].flags & LEONAV_LOST_LOCK) != 0;
        obvious[index] = !flagged && finding->has_code_test &&
                         square(finding->divergence_m) >
                             OBVIOUS_PRICE * price * variances_of(change, finding, 1).split;
        change->phase_stepped = flagged || obvious[index];
        change->code_stepped = !finding->has_code_test || obvious[index];
        change->delay_stepped = 0;
        count += obvious[index];
    }
    if (count && !solve(task, result)) return -1.0;
    for (int index = 0; index < task->count; index++) {
        phase_change *change = &task->changes[index];
        if (!obvious[index]) continue;
        const verdicts verdict =
            examine(change, &task->findings->channels[change->slot], result, 0);
        /* Where the others cannot tell, as when all have stepped, slips are the likelier. */
        change->code_stepped = verdict.as_outlier + 1.0 < verdict.as_slip;
        change->phase_stepped = !change->code_stepped;
    }
    return price * count;
}

int leonav_sift_changes(const leonav_filter *filter, problem *task, fit *result)
{
    double paid = judge_the_obvious(filter, task, result);
    if (paid < 0.0) return 0;
    for (int round = 0; round <= 3 * task->count; round++) {
        if (!solve(task, result)) return 0;
        accusation best = {NULL, 0.0, 0.0};
        for (int index = 0; index < task->count; index++) {
            phase_change *change = &task->changes[index];
            accuse(filter, change, &task->findings->channels[change->slot], result, &best);
        }
        if (!best.flag) break;
        *best.flag = 1;
        paid += best.price;
    }
    result->misfit += paid;
    return 1;
}

void leonav_publish_steps(const problem *task, const fit *result)
{
    for (int index = 0; index < task->count; index++) {
        const phase_change *change = &task->changes[index];
        leonav_finding *finding = &task->findings->channels[change->slot];
        const verdicts verdict = examine(change, finding, result, change->delay_stepped);
        finding->has_phase_test = finding->by_geometry = 1;
        finding->phase_stepped = change->phase_stepped;
        finding->code_stepped = change->code_stepped && finding->has_code_test;
        finding->step_m = change->code_stepped ? verdict.residual_m : verdict.slip_m;
        finding->step_variance_m2 =
            change->code_stepped ? verdict.residual_variance_m2 : verdict.slip_variance_m2;
        if (!change->phase_stepped && !change->code_stepped) {
            finding->delay_change_m = verdict.delay_m;
            finding->delay_doubt_m2 = larger(verdict.delay_doubt_m2, 0.0);
        } else if (!change->phase_stepped) {
            const double share = finding->delay_variance_m2 / verdict.residual_variance_m2;
            finding->delay_change_m = -share * verdict.residual_m;
            finding->delay_doubt_m2 = (1.0 - share) * finding->delay_variance_m2;
        }
    }
}

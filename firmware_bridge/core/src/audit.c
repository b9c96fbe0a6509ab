/* Asks after each epoch whether the filter itself has gone wrong, and starts it afresh if so. */
#include "stages.h"
#include "ud.h"

/* Less is likelier to be the ionosphere, and does less harm than a reset. */
#define SMALLEST_HIDDEN_FAULT_M 6.0
#define MOST_STUCK_EPOCHS 8

/* A fault that slipped in while satellites were few shows later, as a code bias far beyond its
 * prior. By then it has bent the other states too. */
static leonav_channel *find_hidden_fault(leonav_filter *filter, double *size_m)
{
    leonav_channel *worst = NULL;
    double worst_statistic = square(filter->config.fault_threshold_sigmas);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        const int state = channel->states[CODE_BIAS];
        if (state < 0 || !channel->code_trusted || channel->code_excluded) continue;
        const double moved_m = filter->estimate.x[state] - channel->bias_mean_m;
        const double learnt_m2 =
            channel->bias_variance_m2 - leonav_ud_variance(&filter->estimate, state);
        if (learnt_m2 > 1e-6 * channel->bias_variance_m2 &&
            square(moved_m) > worst_statistic * learnt_m2 &&
            fabs(moved_m) * channel->bias_variance_m2 / learnt_m2 > SMALLEST_HIDDEN_FAULT_M) {
            worst = channel;
            worst_statistic = square(moved_m) / learnt_m2;
            *size_m = moved_m * channel->bias_variance_m2 / learnt_m2;
        }
    }
    return worst;
}

/* Half of the satellites are never faulty at once. */
static int is_outvoted(const leonav_filter *filter)
{
    int visible = 0, refused = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (!channel->sight.visible) continue;
        visible++;
        refused += channel->code_excluded || channel->fault_strikes > 1 || channel->banned_s > 0.0;
    }
    return refused >= 3 && 2 * refused >= visible;
}

static int is_finite(const leonav_estimate *estimate)
{
    double sum = 0.0;
    for (int state = 0; state < estimate->count; state++)
        sum += estimate->x[state] + estimate->d[state];
    return isfinite(sum);
}

/* No solution, though the satellites should give one. Poor geometry is not the filter's fault. */
static int is_stuck(const leonav_filter *filter, const leonav_solution *solution)
{
    int offered = 0, used, redundancy;
    if (solution->status != LEONAV_STATUS_NONE) return 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        offered += channel->has_code && channel->has_ephemeris &&
                   (channel->sight.visible || !filter->motion.has_position);
    }
    const double pdop = leonav_pdop(filter, &used, &redundancy);
    return offered > 4 && (redundancy < 0 || pdop <= filter->config.max_pdop);
}

/* Forgets everything that data has taught, since any of it may be the cause. */
static void start_over(leonav_filter *filter)
{
    leonav_flush_steps(filter);
    if (filter->ever_solved) leonav_report(filter, LEONAV_RESET, 0, 0.0);
    const size_t kept = offsetof(leonav_filter, cosmetic_clock_m);
    memset((char *)filter + kept, 0, sizeof *filter - kept);
}

void leonav_audit(leonav_filter *filter, const leonav_solution *solution)
{
    filter->ever_solved |= solution->status != LEONAV_STATUS_NONE;
    filter->stuck_epochs = is_stuck(filter, solution) ? filter->stuck_epochs + 1 : 0;
    if (filter->stuck_epochs == MOST_STUCK_EPOCHS) {
        start_over(filter);
        return;
    }
    double size_m = 0.0;
    const int is_broken = !is_finite(&filter->estimate) || is_outvoted(filter);
    leonav_channel *faulty = is_broken ? NULL : find_hidden_fault(filter, &size_m);
    if (!is_broken && !faulty) return;

    leonav_report(filter, LEONAV_RESET, 0, 0.0);
    filter->estimate.count = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        channel->has_states = 0;
        channel->fault_strikes = channel->code_trusted = 0;
        leonav_forget(filter, channel->satellite);
        if (is_broken) {
            channel->code_excluded = channel->in_arc = 0;
            channel->banned_s = 0.0;
        }
    }
    if (faulty) {
        leonav_report(filter, LEONAV_SATELLITE_EXCLUDED, faulty->satellite, size_m);
        faulty->code_excluded = 1;
    }
}

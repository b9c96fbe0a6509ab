/* Asks after each epoch whether the filter itself has gone wrong, and mends it if so. */
#include "stages.h"

/* Less is likelier to be the ionosphere. */
#define SMALLEST_HIDDEN_FAULT_M 4.0
#define MOST_STUCK_EPOCHS 8
/* 150 TECU, more than the worst storms leave above a low orbit. */
#define LARGEST_VERTICAL_DELAY_M 25.0

/* A fault that slipped in while the test was weak shows later, as a code bias far beyond its prior.
 * By then it has bent the other states too, which the next time update undoes. */
static void expose_hidden_fault(leonav_filter *filter)
{
    leonav_channel *worst = NULL;
    double worst_statistic = square(filter->config.fault_threshold_sigmas);
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        const int state = channel->states[CODE_BIAS];
        if (state < 0 || !channel->code_trusted || channel->code_excluded) continue;
        const leonav_release found = {state, filter->estimate.x[state] - channel->bias_mean_m,
                                      channel->bias_variance_m2 -
                                          leonav_ud_variance(&filter->estimate, state)};
        if (!(found.learnt_m2 > 1e-6 * channel->bias_variance_m2)) continue;
        const double size_m = found.moved_m * channel->bias_variance_m2 / found.learnt_m2;
        if (square(found.moved_m) > worst_statistic * found.learnt_m2 &&
            fabs(size_m) > SMALLEST_HIDDEN_FAULT_M) {
            worst = channel;
            worst->misfit_m = size_m;
            worst_statistic = square(found.moved_m) / found.learnt_m2;
            filter->release = found;
        }
    }
    if (!worst) return;
    leonav_report(filter, LEONAV_SATELLITE_EXCLUDED, worst->satellite, worst->misfit_m);
    worst->code_excluded = 1;
}

static int is_measured(const leonav_solution *solution)
{
    return solution->status != LEONAV_STATUS_NONE && solution->status != LEONAV_STATUS_PROPAGATED;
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

/* If steps were misjudged on many arcs at once, the ambiguities hold a position that the codes do
 * not share, and the ionosphere's states have swallowed the difference. */
static int has_left_the_codes(const leonav_filter *filter, const leonav_solution *solution)
{
    const double *x = filter->estimate.x;
    int codes = 0, distant = 0;
    if (!is_measured(solution)) return 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (!channel->sight.visible || !channel->use_code) continue;
        const double misfit_m = channel->misfit_m + dot(channel->sight.direction, &x[POSITION]) -
                                x[clock_state(filter, system_of(channel->satellite))];
        const double noise_m = sqrt(channel->code_variance_m2 + channel->multipath_variance_m2);
        codes++;
        distant +=
            fabs(misfit_m) > 4.0 * noise_m + LARGEST_VERTICAL_DELAY_M * channel->sight.mapping;
    }
    return distant > 3 && 2 * distant > codes;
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
    if (is_measured(solution) || filter->is_waiting) return 0;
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
    filter->overbounds.watched_s = 0.0;
    const size_t kept = offsetof(leonav_filter, cosmetic_clock_m);
    memset((char *)filter + kept, 0, sizeof *filter - kept);
}

/* Starts every state and arc afresh, but keeps the motion and what was learnt of the noise. */
static void reset_states(leonav_filter *filter)
{
    leonav_report(filter, LEONAV_RESET, 0, 0.0);
    filter->estimate.count = filter->has_orbit = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        leonav_channel *channel = &filter->channels[slot];
        channel->restarts = channel->code_breaks = 0;
        channel->banned_s = 0.0;
        leonav_restart_channel(filter, channel);
    }
}

void leonav_audit(leonav_filter *filter, const leonav_solution *solution)
{
    filter->ever_solved |= solution->status != LEONAV_STATUS_NONE;
    filter->stuck_epochs = is_stuck(filter, solution) ? filter->stuck_epochs + 1 : 0;
    if (filter->stuck_epochs == MOST_STUCK_EPOCHS) {
        start_over(filter);
    } else if (leonav_finds_that_codes_lag(filter) || !is_finite(&filter->estimate) ||
               is_outvoted(filter) || has_left_the_codes(filter, solution)) {
        reset_states(filter);
    } else {
        expose_hidden_fault(filter);
    }
}

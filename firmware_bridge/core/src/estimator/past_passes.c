/* Starts a satellite's states from what its last pass showed. A low orbiter meets each satellite
 * again within two hours, while code biases last for months and broadcast errors for hours. */
#include "estimator/estimator.h"

static int place_of(const leonav_estimator *estimator, int32_t satellite)
{
    for (int place = 0; place < estimator->pass_count; place++) {
        if (estimator->passes[place].satellite == satellite) return place;
    }
    return -1;
}

static uint32_t minute_of(leonav_time time)
{
    return (uint32_t)time.week * 10080u + (uint32_t)(time.seconds / 60.0);
}

static void forget(leonav_estimator *estimator, int32_t satellite)
{
    const int place = place_of(estimator, satellite);
    if (place < 0) return;
    estimator->pass_count--;
    memmove(&estimator->passes[place], &estimator->passes[place + 1],
            (size_t)(estimator->pass_count - place) * sizeof *estimator->passes);
}

/* Mu-law companding, which halves the memory that the passes take. */
static int16_t compress(double length_m)
{
    const double steps = COMPANDING_STEPS * log(1.0 + fabs(length_m) / COMPANDING_M);
    return (int16_t)((length_m < 0.0 ? -1.0 : 1.0) * smaller(steps + 0.5, INT16_MAX));
}

static double expand_m(int16_t steps)
{
    return (steps < 0 ? -COMPANDING_M : COMPANDING_M) * (exp(fabs(steps / COMPANDING_STEPS)) - 1.0);
}

/* The passes stand in the order of their age, and this one will be the newest. */
void leonav_add_past_pass(leonav_estimator *estimator, const leonav_past_pass *pass)
{
    forget(estimator, pass->satellite);
    if (estimator->pass_count == LEONAV_MEMORIES) forget(estimator, estimator->passes[0].satellite);
    leonav_packed_pass kept = {
        {0}, {0}, pass->minute, pass->satellite, pass->signals, pass->clock_signals};
    for (int kind = 0; kind < LEONAV_REMEMBERED_STATES; kind++) {
        /* A sigma of zero marks a state of which nothing is remembered. */
        if (!(pass->variance_m2[kind] > 0.0f)) continue;
        kept.means[kind] = compress(pass->mean_m[kind]);
        kept.sigmas[kind] = compress(sqrt(pass->variance_m2[kind]));
    }
    estimator->passes[estimator->pass_count++] = kept;
}

leonav_past_pass leonav_past_pass_at(const leonav_estimator *estimator, int place)
{
    const leonav_packed_pass *kept = &estimator->passes[place];
    leonav_past_pass pass = {{0.0f},          {0.0f},        kept->minute,
                             kept->satellite, kept->signals, kept->clock_signals};
    for (int kind = 0; kind < LEONAV_REMEMBERED_STATES; kind++) {
        pass.mean_m[kind] = (float)expand_m(kept->means[kind]);
        pass.variance_m2[kind] = (float)square(expand_m(kept->sigmas[kind]));
    }
    return pass;
}

/* Corrections leave little to remember, and what they leave is another error than was learnt. */
static int outlasts_pass(const leonav_channel *channel, int kind)
{
    return kind == CODE_BIAS ? !channel->has_service_bias : channel->los.source == LEONAV_BROADCAST;
}

static void remember(leonav_estimator *estimator, const leonav_tracker *tracker,
                     const leonav_channel *channel)
{
    if (channel->code_excluded) forget(estimator, channel->satellite);
    if (!channel->has_states || !channel->code_trusted || channel->code_excluded) return;
    leonav_past_pass pass = {{0.0f},
                             {0.0f},
                             minute_of(tracker->last_time),
                             channel->satellite,
                             channel->signals,
                             tracker->clock_signals[system_of(channel->satellite)]};
    for (int kind = 0; kind < LEONAV_REMEMBERED_STATES; kind++) {
        const int state = channel->states.index[kind];
        if (state < 0 || !outlasts_pass(channel, kind)) continue;
        pass.mean_m[kind] = (float)clamp(estimator->estimate.x[state], -1e3, 1e3);
        pass.variance_m2[kind] =
            (float)smaller(leonav_ud_variance(&estimator->estimate, state), 1e6);
    }
    leonav_add_past_pass(estimator, &pass);
}

/* Before the lost channels are closed. */
void leonav_remember_lost(leonav_estimator *estimator, const leonav_tracker *tracker)
{
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        if (tracker->channels[slot].input < 0)
            remember(estimator, tracker, &tracker->channels[slot]);
    }
}

void leonav_forget_restarted(leonav_estimator *estimator, leonav_tracker *tracker)
{
    for (int slot = 0; slot < tracker->channel_count; slot++) {
        leonav_channel *channel = &tracker->channels[slot];
        if (channel->was_restarted) forget(estimator, channel->satellite);
        channel->was_restarted = 0;
    }
}

/* A record of version 1 names no signals. */
static int has_same_bias(const leonav_past_pass *pass, const leonav_tracker *tracker,
                         const leonav_channel *channel)
{
    const leonav_signals clock = tracker->clock_signals[system_of(channel->satellite)];
    return !pass->signals.first || (are_same_signals(pass->signals, channel->signals) &&
                                    are_same_signals(pass->clock_signals, clock));
}

/* Narrows the prior in `start`, as a Gauss-Markov process since the last pass would. */
void leonav_recall(const leonav_estimator *estimator, const leonav_tracker *tracker,
                   const leonav_channel *channel, int kind, leonav_process *start)
{
    const int place = place_of(estimator, channel->satellite);
    if (place < 0) return;
    const leonav_past_pass pass = leonav_past_pass_at(estimator, place);
    const double time_s = tracker->config.memory_time_s;
    if (!(pass.variance_m2[kind] > 0.0f) || time_s == 0.0) return;
    if (!outlasts_pass(channel, kind) ||
        (kind == CODE_BIAS && !has_same_bias(&pass, tracker, channel)))
        return;
    const double age_s = 60.0 * (minute_of(tracker->time) - pass.minute);
    const double kept = kind == CODE_BIAS ? BIAS_KEPT : ORBIT_KEPT * exp(-age_s / time_s);
    start->shift = kept * (double)pass.mean_m[kind];
    start->variance =
        square(kept) * (double)pass.variance_m2[kind] + (1.0 - square(kept)) * start->variance;
}

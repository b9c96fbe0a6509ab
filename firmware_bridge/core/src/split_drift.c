/* A steady drift between the codes and the phases, and the lag that it gives to smoothed codes. */
#include "screen.h"

/* No ionosphere parts code and phase this fast, on all satellites and for minutes. */
#define FASTEST_IONOSPHERE_M_S 0.25
#define FASTEST_DRIFT_M_S 2.0
#define SMALLEST_DRIFT_M 5.0
#define DRIFT_MEMORY_S 600.0
/* The drift is not taken to be steady for longer than this. */
#define DRIFT_DOUBT_S 60.0
#define LARGEST_CATCHING_UP_M 50.0
#define FEWEST_FOR_A_DRIFT 4
#define FEWEST_STEPPING 3
/* A receiver smooths its codes with the phase, so each is behind by about this much drift. */
#define LAG_S 8.0
/* Codes that only catch up in steps show their drift no sooner than this. */
#define LAG_TRIAL_S 60.0

static int codes_drift(const leonav_filter *filter)
{
    return fabs(filter->split_rate_m_s) * filter->split_span_s > SMALLEST_DRIFT_M &&
           fabs(filter->split_rate_m_s) > FASTEST_IONOSPHERE_M_S;
}

/* Code and phase drift apart on every satellite if the receiver, or the signal simulator before it,
 * derives them from frequencies that do not quite agree. Keeps the phases with the codes. */
void leonav_cancel_split_drift(leonav_filter *filter, leonav_findings *findings)
{
    const double span_s = filter->interval_s;
    const int drifting = codes_drift(filter);
    /* A code that is smoothed with such a phase falls behind, and catches up in steps. */
    const double step_m = filter->codes_lag ? LARGEST_CATCHING_UP_M : 0.0;
    double sum_m = 0.0;
    int count = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        if (!findings->channels[slot].has_code_test || channel->code_strikes ||
            (channel->flags & LEONAV_LOST_LOCK))
            continue;
        const double change_m = channel->code_m - channel->phase_m - channel->divergence_m;
        if (fabs(change_m - filter->split_rate_m_s * span_s) >
            FASTEST_DRIFT_M_S * larger(span_s, 1.0) +
                larger(4.0 * sqrt(channel->code_variance_m2), step_m))
            continue;
        sum_m += change_m;
        count++;
    }
    if (drifting) {
        leonav_move_phases(filter, findings, filter->split_rate_m_s * span_s);
        filter->shared_kick_m2 += square(filter->split_rate_m_s) * DRIFT_DOUBT_S * span_s;
    }
    if (count < FEWEST_FOR_A_DRIFT) return;
    filter->split_span_s = smaller(filter->split_span_s + span_s, DRIFT_MEMORY_S);
    filter->split_rate_m_s +=
        (sum_m / count - filter->split_rate_m_s * span_s) / larger(filter->split_span_s, span_s);
}

/* Whether it is news: until now such codes have been trusted far too much. */
int leonav_finds_that_codes_lag(leonav_filter *filter)
{
    if (filter->codes_lag) {
        filter->codes_lag = codes_drift(filter) || filter->split_span_s < LAG_TRIAL_S;
        return 0;
    }
    int stepping = 0, stepped = 0;
    for (int slot = 0; slot < filter->channel_count; slot++) {
        const leonav_channel *channel = &filter->channels[slot];
        stepping += channel->code_strikes || channel->code_breaks;
        stepped += channel->code_breaks > 0;
    }
    if (codes_drift(filter)) {
        filter->codes_lag = stepping > 1;
    } else if (stepped >= FEWEST_STEPPING && 3 * stepped >= filter->channel_count) {
        filter->codes_lag = 1;
        filter->split_span_s = 0.0;
    }
    return filter->codes_lag;
}

double leonav_code_lag_m(const leonav_filter *filter)
{
    if (!filter->codes_lag) return 0.0;
    const double least_m_s = filter->split_span_s < LAG_TRIAL_S ? 0.5 * FASTEST_DRIFT_M_S : 0.0;
    return LAG_S * larger(fabs(filter->split_rate_m_s), least_m_s);
}

/* How well a code's bias is known when its satellite rises. */
#include "estimator/estimator.h"

/* A caller that does not name signals may leave the bias of a combination at zero. That is right
 * only for the band of the satellite's clock. */
static int lacks_second_band(const leonav_channel *channel, const leonav_satellite_state *state)
{
    const int band = channel->bands.second_band;
    return !state->has_signal_biases && channel->signals.second != 1 + CLOCK_PARTNER &&
           state->iono_free_bias_m[band] == 0.0f &&
           !(system_of(channel->satellite) == LEONAV_GALILEO && state->source == LEONAV_BROADCAST);
}

static double satellite_variance(const leonav_tracker *tracker, const leonav_channel *channel,
                                 const leonav_satellite_state *state)
{
    const leonav_config *config = &tracker->config;
    const int is_usual =
        leonav_are_usual_signals(system_of(channel->satellite), channel->signals.first - 1,
                                 channel->signals.second - 1, channel->bands.second_band);
    const int quality =
        state->has_signal_biases || is_usual ? state->bias_quality : LEONAV_BIAS_UNKNOWN;
    double sigma_m = config->unknown_bias_sigma_m;
    if (quality == LEONAV_BIAS_CALIBRATED) sigma_m = config->calibrated_bias_sigma_m;
    /* Receivers agree on Galileo's biases far better than on that of GPS's C/A code. */
    if (quality == LEONAV_BIAS_CALIBRATED && state->source == LEONAV_CORRECTED &&
        system_of(channel->satellite) == LEONAV_GALILEO)
        sigma_m *= GALILEO_SHARE;
    if (quality == LEONAV_BIAS_GROUP_DELAY) sigma_m = config->group_delay_bias_sigma_m;
    if (!is_iono_free(tracker)) return square(sigma_m) + square(state->code_bias_sigma_m);
    /* The combination multiplies what is not known of either code, but has no group delay. */
    sigma_m = lacks_second_band(channel, state)
                  ? 2.0 * config->unknown_bias_sigma_m
                  : smaller(2.0 * sigma_m, config->unknown_bias_sigma_m);
    return square(sigma_m) + square(state->iono_free_sigma_m[channel->bands.second_band]);
}

/* Of the receiver's delay on one signal against another. Both count from one, as in leonav_signals.
 */
static double inter_signal_variance(int system, int own, int other)
{
    if (own == other) return 0.0;
    const int shares_band =
        own && other && leonav_signal_hz(system, own - 1) == leonav_signal_hz(system, other - 1);
    return square(shares_band ? SAME_BAND_BIAS_M : OTHER_BAND_BIAS_M);
}

static double receiver_variance(const leonav_tracker *tracker, const leonav_channel *channel)
{
    const int system = system_of(channel->satellite), band = channel->bands.second_band;
    const leonav_signals own = channel->signals, clock = tracker->clock_signals[system];
    const double factor = band ? iono_free_factor(signal_hz(channel), second_band_hz(band)) : 0.0;
    return square(1.0 + factor) * inter_signal_variance(system, own.first, clock.first) +
           square(factor) * inter_signal_variance(system, own.second, clock.second);
}

double leonav_code_bias_variance(const leonav_tracker *tracker, const leonav_channel *channel,
                                 const leonav_satellite_state *state)
{
    return satellite_variance(tracker, channel, state) + receiver_variance(tracker, channel) +
           (state->has_antenna ? 0.0 : UNKNOWN_ANTENNA_M2);
}

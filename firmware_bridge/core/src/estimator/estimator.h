/* The Kalman filter: its states, their time and measurement updates, and the solution. */
#ifndef LEONAV_ESTIMATOR_H
#define LEONAV_ESTIMATOR_H

#include "estimator/estimator_tuning.h"
#include "math/ud.h"
#include "screening/screening.h"

#if LEONAV_MAX_STATES < 22 + 5 * LEONAV_MAX_CHANNELS
#error "a channel takes five states"
#endif

/* A host may watch the algebra, to check it. A flight build has nothing of that. */
#ifdef LEONAV_OBSERVER
#include "observer.h"
#else
#define OBSERVE(...) ((void)0)
#endif

static inline int has_delay_states(const leonav_tracker *tracker)
{
    return tracker->config.estimate_ionosphere && !is_iono_free(tracker);
}

/* The states that all satellites share: the position, or else the orbit's states; then the clocks;
 * then the ionosphere's. Position and clocks are corrections to tracker->motion. */
static inline int clock_state(const leonav_tracker *tracker, int system)
{
    return (tracker->config.mode == LEONAV_DYNAMIC ? ORBIT_STATES : VELOCITY) + system;
}
enum { VERTICAL_DELAY, HIGH_DELAY, DELAY_GRADIENT, DELAY_STATES = DELAY_GRADIENT + 2 };
/* After them may come how much more the smoothed codes lag than is undone. */
static inline int lag_state(const leonav_tracker *tracker)
{
    return clock_state(tracker, LEONAV_SYSTEMS) + (has_delay_states(tracker) ? DELAY_STATES : 0);
}
/* And last, on the ground, how much more the troposphere delays in the zenith than is modelled. */
static inline int zenith_state(const leonav_estimator *estimator, const leonav_tracker *tracker)
{
    return lag_state(tracker) + estimator->has_lag_state;
}
static inline int shared_states(const leonav_estimator *estimator, const leonav_tracker *tracker)
{
    return zenith_state(estimator, tracker) + estimator->has_zenith_state;
}
/* The states of each satellite. The first LEONAV_REMEMBERED_STATES outlast a pass. */
enum { RANGE_ERROR, ORBIT_ALONG, ORBIT_CROSS, CODE_BIAS, SLANT_DELAY, MULTIPATH, AMBIGUITY };

/* time_update.c */
void leonav_time_update(leonav_estimator *estimator, const leonav_screening *screening,
                        leonav_tracker *tracker, const leonav_inputs *inputs);

/* processes.c: a leonav_transition while it is being worked out */
typedef struct {
    double scale, shift, variance, shared_sigma;
} leonav_process;

static inline leonav_process white_noise(double variance)
{
    const leonav_process step = {0.0, 0.0, variance, 0.0};
    return step;
}

static inline leonav_process random_walk(double variance)
{
    const leonav_process step = {1.0, 0.0, variance, 0.0};
    return step;
}

/* Of first order, over `spans` of its correlation time. */
leonav_process leonav_gauss_markov(int is_new, double variance, double spans);
leonav_process leonav_shared_process(const leonav_estimator *estimator,
                                     const leonav_screening *screening,
                                     const leonav_tracker *tracker, int state);
leonav_process leonav_zenith_process(const leonav_tracker *tracker, int is_new);
/* `lacking` has a bit for each kind of state that the channel has no room for. */
leonav_process leonav_channel_process(const leonav_estimator *estimator,
                                      const leonav_screening *screening,
                                      const leonav_tracker *tracker, const leonav_channel *channel,
                                      const leonav_satellite_state *state, int kind,
                                      unsigned lacking);

/* ephemeris_errors.c */
/* Of the clock and the radial orbit, with corrections or without. */
static inline double range_sigma_m(const leonav_config *config, int source)
{
    return source == LEONAV_CORRECTED ? config->corrected_sigma_m : config->broadcast_sigma_m;
}
/* With the rest of the orbit, as the mean over a pass. */
double leonav_modelled_range_m2(const leonav_config *config, int source);
/* The further range error of a product that is predicted, or says that it is poor, or of doubtful
 * corrections. Zero for an ordinary one, and for a broadcast ephemeris. */
double leonav_poor_product_sigma_m(const leonav_config *config,
                                   const leonav_satellite_state *state);
leonav_process leonav_range_error_process(const leonav_estimator *estimator,
                                          const leonav_tracker *tracker,
                                          const leonav_channel *channel,
                                          const leonav_satellite_state *state, unsigned lacking);
leonav_process leonav_orbit_error_process(const leonav_tracker *tracker,
                                          const leonav_channel *channel,
                                          const leonav_satellite_state *state, int kind);
int leonav_measure_corrected_error(const leonav_estimator *estimator, const leonav_tracker *tracker,
                                   const leonav_channel *channel,
                                   const leonav_satellite_state *state,
                                   leonav_measurement *measurement);

/* noise_learning.c. An excess is a sum over the satellites. */
void leonav_learn_multipath(leonav_learnt_noise *learnt, double span_s, int satellites,
                            double short_excess, double long_excess);
void leonav_learn_roughness(leonav_learnt_noise *learnt, double span_s, double power);
void leonav_average_noise(leonav_learnt_noise *learnt, const leonav_tracker *tracker);
void leonav_fill_noise(const leonav_learnt_noise *learnt, const leonav_tracker *tracker,
                       leonav_noise *noise);
int leonav_suspects_smoothing(const leonav_estimator *estimator, const leonav_tracker *tracker);
double leonav_lag_weight_m_s(const leonav_tracker *tracker, const leonav_channel *channel);
void leonav_feed_back_lag(leonav_estimator *estimator, leonav_screening *screening,
                          leonav_tracker *tracker);

/* code_biases.c */
double leonav_code_bias_variance(const leonav_tracker *tracker, const leonav_channel *channel,
                                 const leonav_satellite_state *state);

/* past_passes.c */
typedef struct {
    float mean_m[LEONAV_REMEMBERED_STATES], variance_m2[LEONAV_REMEMBERED_STATES];
    uint32_t minute; /* of GPS time */
    int32_t satellite;
    leonav_signals signals, clock_signals; /* the code bias is that between the two */
} leonav_past_pass;
void leonav_remember_lost(leonav_estimator *estimator, const leonav_tracker *tracker);
void leonav_forget_restarted(leonav_estimator *estimator, leonav_tracker *tracker);
void leonav_recall(const leonav_estimator *estimator, const leonav_tracker *tracker,
                   const leonav_channel *channel, int kind, leonav_process *start);
void leonav_add_past_pass(leonav_estimator *estimator, const leonav_past_pass *pass);
leonav_past_pass leonav_past_pass_at(const leonav_estimator *estimator, int place);

/* dynamics.c */
void leonav_move_orbit(leonav_estimator *estimator, const leonav_tracker *tracker,
                       leonav_time time);
void leonav_keep_only_orbit(leonav_estimator *estimator, const leonav_screening *screening,
                            const leonav_tracker *tracker);
const leonav_orbit *leonav_resume_orbit(leonav_estimator *estimator, const leonav_tracker *tracker);
void leonav_predict_orbit(leonav_estimator *estimator, const leonav_screening *screening,
                          leonav_tracker *tracker, const leonav_inputs *inputs);
int leonav_orbit_checks_codes(const leonav_estimator *estimator);
int leonav_measure_pole(leonav_estimator *estimator, leonav_measurement *measurement);
void leonav_antenna_correction(const leonav_estimator *estimator, const leonav_tracker *tracker,
                               double correction_m[3]);
void leonav_correct_orbit(leonav_estimator *estimator, const leonav_tracker *tracker);
void leonav_adopt_velocity(const leonav_estimator *estimator, leonav_tracker *tracker);
void leonav_set_first_state(leonav_estimator *estimator, const double position_m[3],
                            const double velocity_m_s[3], double variance_m2_s2);
void leonav_start_orbit(leonav_estimator *estimator, const leonav_tracker *tracker,
                        const leonav_solution *solution);

/* measurement_update.c */
typedef struct {
    int size;
    leonav_pick rows[LEONAV_MAX_ROWS]; /* each one's design is its channel's */
    double values[LEONAV_MAX_ROWS];
    int ramp;                         /* the column of a suspected ramp, or -1 */
    float signature[LEONAV_MAX_ROWS]; /* what one metre a second of it adds to the values */
    double weights[LEONAV_MAX_ROWS * (LEONAV_MAX_ROWS + 1) / 2]; /* packed */
} leonav_innovations;
void leonav_design_channel(const leonav_estimator *estimator, const leonav_tracker *tracker,
                           const leonav_channel *channel, leonav_design *design);
leonav_row leonav_combine(const leonav_tracker *tracker, const leonav_channel *channel,
                          double code_part, double phase_part);
void leonav_find_innovations(const leonav_estimator *estimator, const leonav_tracker *tracker,
                             leonav_innovations *of);
void leonav_measurement_update(leonav_estimator *estimator, const leonav_tracker *tracker,
                               const leonav_inputs *inputs);

/* sensitivity.c. Effects come in rows of LEONAV_MAX_BIASES, one for each state. */
int leonav_column_of(const leonav_sensitivity *sensitivity, int32_t satellite);
void leonav_propagate_sensitivity(const leonav_orbit_transition *transition, int count,
                                  float *effects);
float leonav_ramp_signature(const leonav_sensitivity *ramps, int column,
                            const leonav_design *design, int32_t satellite, int sign);
void leonav_clear_column(leonav_sensitivity *sensitivity, int column, int states,
                         int16_t satellite);
void leonav_predict_sensitivity(leonav_sensitivity *sensitivity, const leonav_transition *plan,
                                int states);
void leonav_update_sensitivity(leonav_sensitivity *sensitivity, int are_ramps, int states,
                               const leonav_measurement *measurement, const leonav_gains *gains);

/* solution.c, with velocity.c, covariance.c, clock_drift.c and tracks.c */
typedef struct {
    double covariance[9], axes[3][3]; /* the axes are those of the protection levels */
} leonav_position_error;
void leonav_make_solution(leonav_estimator *estimator, const leonav_screening *screening,
                          leonav_tracker *tracker, const leonav_inputs *inputs,
                          leonav_solution *solution, leonav_position_error *error);
void leonav_find_velocity(leonav_estimator *estimator, const leonav_screening *screening,
                          leonav_tracker *tracker, int solved);
double leonav_free_fall_error_m2_s4(const double position_m[3]);
void leonav_fill_covariance(const leonav_estimator *estimator, const leonav_tracker *tracker,
                            const leonav_position_error *error, double inflation,
                            leonav_solution *solution);
void leonav_find_clock_drift(const leonav_screening *screening, const leonav_tracker *tracker,
                             leonav_solution *solution);
void leonav_fill_tracks(const leonav_estimator *estimator, const leonav_tracker *tracker, int count,
                        leonav_track *tracks);

#endif

/* Joins the orbit model to the filter. The model gives the position a prior, and the update gives
 * the model its corrections. Screening goes on as in the kinematic mode, so that it does not depend
 * on the model being right.
 *
 * The orbit's states in the estimate are corrections: the position's to the linearisation point
 * less the lever, and the others' to filter->orbit. Only the antenna's error stands there whole. */
#include "attitude.h"
#include "geometry.h"
#include "stages.h"

/* The first velocity is partly the same data again, and may hold an unseen slip. */
#define FIRST_VELOCITY_DOUBT 25.0
#define LEAST_FIRST_VELOCITY_M2_S2 1e-4
#define CHECKING_SIGMA_M 5.0
#define USELESS_VELOCITY_M2_S2 1e4

static int fly_to_epoch(leonav_filter *filter, leonav_coupling *coupling)
{
    const leonav_time instant = shifted(filter->time, filter->motion.delay_s);
    leonav_start_coupling(&filter->orbit, coupling);
    filter->has_orbit = leonav_fly(&filter->config, instant, &filter->orbit, coupling);
    return filter->has_orbit;
}

/* Carries the covariance over the flight, after which the orbit's corrections are `prior`. */
static void couple(leonav_filter *filter, leonav_coupling *coupling, const double *prior)
{
    struct leonav_journal *journal = filter->journal;
    for (int row = 0; row < ORBIT_STATES && journal; row++) {
        coupling->shift[row] = prior[row];
        for (int column = 0; column < ORBIT_STATES; column++)
            coupling->shift[row] -= coupling->matrix[row][column] * filter->estimate.x[column];
    }
    if (journal) journal->couplings[journal->coupling_count++] = *coupling;
    leonav_ud_couple(&filter->estimate, coupling, EMPIRICAL);
    memmove(filter->estimate.x, prior, ORBIT_STATES * sizeof *prior);
    leonav_couple_biases(coupling, filter->biases.count, &filter->biases.effects[0][0]);
}

/* Before the epoch is located. Over a gap only the orbit model can say where to linearise. */
void leonav_resume_orbit(leonav_filter *filter)
{
    leonav_coupling coupling;
    if (!filter->has_orbit) {
        filter->orbit.time = filter->time;
        leonav_drop_past_burns(&filter->orbit);
    } else if (!filter->last_motion.has_position && fly_to_epoch(filter, &coupling)) {
        couple(filter, &coupling, filter->estimate.x);
    }
}

static void orbit_motion(const leonav_filter *filter, leonav_motion *motion)
{
    memcpy(motion->position_m, filter->orbit.state, sizeof motion->position_m);
    memcpy(motion->velocity_m_s, &filter->orbit.state[VELOCITY], sizeof motion->velocity_m_s);
    motion->has_velocity = 1;
}

static void find_lever(leonav_filter *filter, const leonav_epoch *epoch)
{
    leonav_motion motion;
    leonav_attitude attitude;
    orbit_motion(filter, &motion);
    leonav_receiver_attitude(filter, &motion, epoch, &attitude);
    memcpy(filter->orbit_lever_m, attitude.lever_m, sizeof attitude.lever_m);
}

/* The first half of the time update. Afterwards `has_orbit` says whether there is a prior. */
void leonav_predict_orbit(leonav_filter *filter, const leonav_inputs *inputs)
{
    leonav_motion *motion = &filter->motion;
    leonav_coupling coupling;
    double prior[ORBIT_STATES] = {0.0};
    filter->has_orbit = leonav_outlasts_storm(filter, filter->has_orbit && !filter->on_ground,
                                              &filter->orbit_start);
    if (filter->has_orbit && !motion->has_position) motion->delay_s = filter->last_motion.delay_s;
    if (!filter->has_orbit || !fly_to_epoch(filter, &coupling)) return;

    find_lever(filter, inputs->epoch);
    add_scaled(filter->orbit.state, 1.0, filter->orbit_lever_m, prior);
    if (!motion->has_position) memcpy(motion->position_m, prior, sizeof motion->position_m);
    motion->has_position = 1;
    add_scaled(prior, -1.0, motion->position_m, prior);
    memcpy(&prior[ANTENNA_ERROR], &filter->estimate.x[ANTENNA_ERROR], 2 * sizeof *prior);
    couple(filter, &coupling, prior);
}

/* Whether the predicted position is good enough to show up a wrong code by itself. */
int leonav_orbit_checks_codes(const leonav_filter *filter)
{
    double covariance[9];
    if (!filter->has_orbit) return 0;
    leonav_ud_block(&filter->estimate, POSITION, 3, covariance);
    return trace(covariance) < square(CHECKING_SIGMA_M);
}

/* An upload enters as a measurement, so that it also mends what the old pole did to the orbit. */
int leonav_measure_pole(leonav_filter *filter, leonav_measurement *measurement)
{
    const leonav_design design = {{1, 2}, {POLE, POLE + 1}, {1.0f, 1.0f}};
    const int is_due = filter->pole_is_new && filter->has_orbit;
    filter->pole_is_new = 0;
    if (!is_due) return 0;
    measurement->design = design;
    measurement->count = 2;
    measurement->satellite = 0;
    for (int axis = 0; axis < 2; axis++) {
        const leonav_row row = {{axis == 0, axis == 1},
                                filter->pole_rad[axis] - filter->orbit.state[POLE + axis],
                                square(UPLOADED_POLE_SIGMA_RAD)};
        measurement->rows[axis] = row;
    }
    return 1;
}

/* From the linearisation point to the antenna's estimated place. */
void leonav_antenna_correction(const leonav_filter *filter, double correction_m[3])
{
    memcpy(correction_m, &filter->estimate.x[POSITION], 3 * sizeof *correction_m);
    for (int axis = 0; axis < 2 && filter->has_orbit; axis++) {
        add_scaled(correction_m, filter->estimate.x[ANTENNA_ERROR + axis],
                   filter->orbital_axes[2 * axis], correction_m);
    }
}

/* Call it while filter->motion is still the linearisation point. */
void leonav_correct_orbit(leonav_filter *filter)
{
    double *state = filter->orbit.state;
    add_scaled(filter->motion.position_m, -1.0, filter->orbit_lever_m, state);
    for (int index = 0; index < ANTENNA_ERROR; index++) state[index] += filter->estimate.x[index];
}

/* The orbit's velocity replaces the measured one, unless a manoeuvre has left it the poorer. */
void leonav_adopt_velocity(leonav_filter *filter)
{
    leonav_motion *motion = &filter->motion;
    double covariance[9];
    leonav_ud_block(&filter->estimate, VELOCITY, 3, covariance);
    const double rival_m2_s2 =
        motion->has_velocity ? trace(motion->velocity_covariance) : USELESS_VELOCITY_M2_S2;
    if (!(trace(covariance) < rival_m2_s2)) return;
    memcpy(motion->velocity_m_s, &filter->orbit.state[VELOCITY], sizeof motion->velocity_m_s);
    memcpy(motion->velocity_covariance, covariance, sizeof covariance);
    motion->has_velocity = 1;
    if (filter->has_lever) {
        add_scaled(motion->velocity_m_s, 1.0 / filter->interval_s, filter->orbit_lever_m,
                   motion->velocity_m_s);
        add_scaled(motion->velocity_m_s, -1.0 / filter->interval_s, filter->lever_m,
                   motion->velocity_m_s);
    }
}

void leonav_start_orbit(leonav_filter *filter, const leonav_solution *solution)
{
    leonav_orbit *orbit = &filter->orbit;
    if (filter->config.mode != LEONAV_DYNAMIC || filter->on_ground || !solution->has_velocity)
        return;
    memset(orbit->state, 0, sizeof orbit->state);
    memcpy(orbit->state, solution->position_m, sizeof solution->position_m);
    memcpy(&orbit->state[VELOCITY], solution->velocity_m_s, sizeof solution->velocity_m_s);
    memcpy(&orbit->state[POLE], filter->pole_rad, sizeof filter->pole_rad);
    orbit->state[DRAG_FACTOR] = orbit->state[RADIATION_FACTOR] = 1.0;
    orbit->time = shifted(filter->time, filter->motion.delay_s);
    orbit->first_velocity_m2_s2 = FIRST_VELOCITY_DOUBT * trace(filter->motion.velocity_covariance) +
                                  LEAST_FIRST_VELOCITY_M2_S2;
    memset(filter->drifts, 0, sizeof filter->drifts);
    filter->has_orbit = 1;
}

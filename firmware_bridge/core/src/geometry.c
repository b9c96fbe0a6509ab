/* Free flight in the Earth-fixed frame, and the path of a signal through it. */
#include "geometry.h"

#include "physics.h"

#define LONGEST_STEP_S 15.0
#define MOST_STEPS 64

double leonav_height(const double position[3])
{
    const double radius = norm(position);
    if (!(radius > 0.0)) return -EARTH_RADIUS_M;
    return radius - EARTH_RADIUS_M * (1.0 - EARTH_FLATTENING * square(position[2] / radius));
}

void leonav_acceleration(const double position[3], const double velocity[3], double out[3])
{
    const double inverse_square = 1.0 / dot(position, position);
    const double central = -EARTH_GM_M3_S2 * inverse_square * sqrt(inverse_square);
    const double oblate = 1.5 * EARTH_J2 * square(EARTH_RADIUS_M) * inverse_square;
    const double polar = 5.0 * square(position[2]) * inverse_square;
    const double equatorial = central * (1.0 + oblate * (1.0 - polar)) + square(EARTH_RATE_RAD_S);
    out[0] = equatorial * position[0] + 2.0 * EARTH_RATE_RAD_S * velocity[1];
    out[1] = equatorial * position[1] - 2.0 * EARTH_RATE_RAD_S * velocity[0];
    out[2] = central * (1.0 + oblate * (3.0 - polar)) * position[2];
}

void leonav_runge_kutta(double position[3], double velocity[3], double step_s,
                        const leonav_push *push)
{
    static const double reach[4] = {0.0, 0.5, 0.5, 1.0}, share[4] = {1.0, 2.0, 2.0, 1.0};
    double rate[3] = {0.0}, acceleration[3] = {0.0}, moved[3] = {0.0}, gained[3] = {0.0};
    for (int stage = 0; stage < 4; stage++) {
        double place[3];
        add_scaled(position, reach[stage] * step_s, rate, place);
        add_scaled(velocity, reach[stage] * step_s, acceleration, rate);
        leonav_acceleration(place, rate, acceleration);
        if (push) {
            add_scaled(acceleration, 1.0, push->first_m_s2, acceleration);
            add_scaled(acceleration, reach[stage], push->change_m_s2, acceleration);
        }
        add_scaled(moved, share[stage], rate, moved);
        add_scaled(gained, share[stage], acceleration, gained);
    }
    add_scaled(position, step_s / 6.0, moved, position);
    add_scaled(velocity, step_s / 6.0, gained, velocity);
}

void leonav_free_fall(double position[3], double velocity[3], double seconds)
{
    const int steps = 1 + (int)smaller(fabs(seconds) / LONGEST_STEP_S, MOST_STEPS);
    for (int step = 0; step < steps; step++)
        leonav_runge_kutta(position, velocity, seconds / steps, NULL);
}

void leonav_orbital_axes(const double position[3], const double velocity[3], double axes[3][3])
{
    scale(position, 1.0, axes[0]);
    inertial_velocity(position, velocity, axes[1]);
    cross(axes[0], axes[1], axes[2]);
    normalise(axes[0]);
    normalise(axes[2]);
    cross(axes[2], axes[0], axes[1]);
}

int leonav_is_sound(const leonav_satellite_state *state)
{
    if (state->source != LEONAV_BROADCAST && state->source != LEONAV_PRECISE) return 0;
    double small = fabs(state->code_bias_m) + fabs(state->clock_rate_m_s);
    for (int axis = 0; axis < 3; axis++) small += fabs((double)state->antenna_offset_m[axis]);
    for (int point = 0; point < LEONAV_PATTERN_POINTS; point++) {
        small += fabs((double)state->antenna_pattern_m[point]);
    }
    for (int band = 0; band < LEONAV_BANDS; band++)
        small += fabs((double)state->iono_free_bias_m[band]);
    const double others = fabs(state->accuracy_m) + fabs(state->clock_walk_m2_s) +
                          fabs(state->seam_walk_m2_s) + fabs(state->node_age_s) +
                          fabs(state->node_wait_s);
    const double radius_squared = dot(state->position_m, state->position_m);
    return radius_squared > square(1e7) && radius_squared < square(1e8) &&
           dot(state->velocity_m_s, state->velocity_m_s) < square(1e4) &&
           fabs(state->clock_m) < LIGHT_M_S && small < 1e4 && others < 1e9;
}

void leonav_trace(const leonav_satellite_state *state, const double receiver[3], double delay_s,
                  leonav_ray *ray)
{
    double acceleration[3], since_tag_s = 0.0, light_time_s = 0.0;
    leonav_acceleration(state->position_m, state->velocity_m_s, acceleration);
    add_scaled(state->position_m, -1.0, receiver, ray->direction);
    ray->distance_m = norm(ray->direction);
    /* Each pass gains five digits. */
    for (int pass = 0; pass < 2; pass++) {
        light_time_s = ray->distance_m / LIGHT_M_S;
        since_tag_s = delay_s - light_time_s;
        add_scaled(state->position_m, since_tag_s, state->velocity_m_s, ray->position_m);
        add_scaled(ray->position_m, 0.5 * square(since_tag_s), acceleration, ray->position_m);
        turn_with_earth(EARTH_RATE_RAD_S * light_time_s, ray->position_m);
        add_scaled(ray->position_m, -1.0, receiver, ray->direction);
        ray->distance_m = normalise(ray->direction);
    }
    add_scaled(state->velocity_m_s, since_tag_s, acceleration, ray->velocity_m_s);
    turn_with_earth(EARTH_RATE_RAD_S * light_time_s, ray->velocity_m_s);
    /* IS-GPS-200, 20.3.3.3.3.1 */
    ray->clock_m = state->clock_m + state->clock_rate_m_s * since_tag_s -
                   2.0 * dot(ray->position_m, ray->velocity_m_s) / LIGHT_M_S;
}

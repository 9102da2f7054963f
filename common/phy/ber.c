#include "common/phy/ber.h"

enum { ANGLES = 100 };

/* A term this far below the sum so far ends a sum: the later ones are smaller still. */
static const double NEGLIGIBLE = 1e-12;

double la_ber_awgn(const la_qam_terms *terms, double distance) {
    double root = sqrt(distance);
    double ber = 0;
    for (size_t i = 0; i < terms->count; i++) {
        double tail = erfc((double)(2 * i + 1) * root) / 2;
        ber += terms->weights[i] * tail;
        if (tail <= NEGLIGIBLE * ber) {
            break;
        }
    }
    return ber;
}

/* E[Q(sqrt(2 d^2 gain))]. With 1 / sin(angle) = cosh(t), Craig's integrand is smooth, even in t
 * and falls at least as exp(-t) at any SNR, so the trapezoid rule converges geometrically. */
static double mean_tail(double distance, la_log_laplace *transform, const void *gain) {
    double first = transform(gain, distance);
    double step = 0.3 / sqrt(1 + fmin(-first, 700) / 2);
    double sum = exp(first) / 2;
    for (unsigned i = 1; i < ANGLES; i++) {
        double stretch = cosh(i * step);
        double term = exp(transform(gain, distance * stretch * stretch)) / stretch;
        sum += term;
        if (term <= NEGLIGIBLE * sum) {
            break;
        }
    }
    return sum * step / M_PI;
}

double la_ber_faded(const la_qam_terms *terms, double distance, la_log_laplace *transform,
                    const void *gain) {
    double ber = 0;
    for (size_t i = 0; i < terms->count; i++) {
        double tail = mean_tail(distance * (double)((2 * i + 1) * (2 * i + 1)), transform, gain);
        ber += terms->weights[i] * tail;
        if (tail <= NEGLIGIBLE * ber) {
            break;
        }
    }
    return ber;
}

double la_rician_log_laplace(const void *rician, double s) {
    const la_rician *gain = rician;
    double sum = 0;
    for (size_t beam = 0; beam < gain->beams; beam++) {
        double weight = s * gain->share[beam];
        double spread = weight * gain->variance;
        sum -= (double)gain->rx * log1p(spread) + gain->mean_gain[beam] * weight / (1 + spread);
    }
    return sum;
}

double la_ber_rician(const la_qam_terms *terms, double distance, const la_rician *rician) {
    return la_ber_faded(terms, distance, la_rician_log_laplace, rician);
}

double la_ber_rician_paper(double distance, const la_rician *rician) {
    return 0.2 * exp(la_rician_log_laplace(rician, distance));
}

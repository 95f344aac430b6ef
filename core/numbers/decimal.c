#include "core/numbers/decimal.h"

static int64_t power_of_ten(int exponent) {
    int64_t power = 1;
    while (exponent-- > 0) {
        power *= 10;
    }
    return power;
}

bool decimal_parse(const char *text, size_t length, np_decimal *number) {
    const char *end = text + length;
    bool negative = length > 0 && *text == '-';
    if (negative || (length > 0 && *text == '+')) {
        text++;
    }
    np_decimal parsed = {0, 0};
    bool after_point = false;
    bool any_digit = false;
    for (; text < end; text++) {
        if (*text == '.' && !after_point) {
            after_point = true;
            continue;
        }
        if (*text < '0' || *text > '9' || __builtin_mul_overflow(parsed.units, 10, &parsed.units) ||
            __builtin_add_overflow(parsed.units, *text - '0', &parsed.units)) {
            return false;
        }
        any_digit = true;
        if (after_point && ++parsed.decimals > DECIMAL_MAX_DECIMALS) {
            return false;
        }
    }
    if (any_digit) {
        *number = (np_decimal){negative ? -parsed.units : parsed.units, parsed.decimals};
    }
    return any_digit;
}

size_t decimal_format(np_decimal number, char text[DECIMAL_TEXT_SIZE]) {
    char reversed[DECIMAL_TEXT_SIZE];
    size_t length = 0;
    uint64_t rest = number.units < 0 ? -(uint64_t)number.units : (uint64_t)number.units;
    for (int place = 0; place == 0 || place <= number.decimals || rest > 0; place++) {
        if (place == number.decimals && place > 0) {
            reversed[length++] = '.';
        }
        reversed[length++] = (char)('0' + rest % 10);
        rest /= 10;
    }
    if (number.units < 0) {
        reversed[length++] = '-';
    }
    for (size_t i = 0; i < length; i++) {
        text[i] = reversed[length - 1 - i];
    }
    text[length] = '\0';
    return length;
}

int64_t divide_rounded(int64_t dividend, int64_t divisor) {
    int64_t remainder = dividend % divisor;
    int64_t excess = remainder < 0 ? -remainder : remainder;
    int64_t away = dividend < 0 ? -1 : 1;
    return dividend / divisor + (excess >= divisor - excess ? away : 0);
}

bool decimal_rescale(np_decimal number, int decimals, np_decimal *result) {
    int64_t units = 0;
    if (decimals < number.decimals) {
        units = divide_rounded(number.units, power_of_ten(number.decimals - decimals));
    } else if (__builtin_mul_overflow(number.units, power_of_ten(decimals - number.decimals),
                                      &units)) {
        return false;
    }
    *result = (np_decimal){units, decimals};
    return true;
}

bool decimal_align(np_decimal *left, np_decimal *right) {
    int decimals = left->decimals > right->decimals ? left->decimals : right->decimals;
    return decimal_rescale(*left, decimals, left) && decimal_rescale(*right, decimals, right);
}

bool decimal_multiply(np_decimal left, np_decimal right, np_decimal *product) {
    product->decimals = left.decimals + right.decimals;
    return product->decimals <= DECIMAL_MAX_DECIMALS &&
           !__builtin_mul_overflow(left.units, right.units, &product->units);
}

bool decimal_shift(np_decimal *number, int exponent) {
    for (number->decimals -= exponent; number->decimals < 0; number->decimals++) {
        if (__builtin_mul_overflow(number->units, 10, &number->units)) {
            return false;
        }
    }
    return number->decimals <= DECIMAL_MAX_DECIMALS;
}

int decimal_compare(np_decimal left, np_decimal right) {
    int decimals = left.decimals > right.decimals ? left.decimals : right.decimals;
    /* Only the side that gains decimals can overflow, and then it is the larger in magnitude. */
    if (!decimal_rescale(left, decimals, &left)) {
        return left.units < 0 ? -1 : 1;
    }
    if (!decimal_rescale(right, decimals, &right)) {
        return right.units < 0 ? 1 : -1;
    }
    return (left.units > right.units) - (left.units < right.units);
}

bool decimal_from_double(double value, int decimals, np_decimal *result) {
    double scaled = value * (double)power_of_ten(decimals);
    if (!(scaled > -0x1p63 && scaled < 0x1p63)) {
        return false;
    }
    int64_t whole = (int64_t)scaled;
    double fraction = scaled - (double)whole;
    *result = (np_decimal){whole + (fraction >= 0.5) - (fraction <= -0.5), decimals};
    return true;
}

double decimal_to_double(np_decimal number) {
    return (double)number.units / (double)power_of_ten(number.decimals);
}

/* Exact decimal numbers. A double is used only for bounds and for what an instrument sends as a
 * float. */
#ifndef CORE_NUMBERS_DECIMAL_H
#define CORE_NUMBERS_DECIMAL_H

#include <ninepin/codec.h>

enum { DECIMAL_MAX_DECIMALS = 18, DECIMAL_TEXT_SIZE = 24 };

/* Parses all of [+-]digits[.digits], keeping the decimals as written. One side of the point may be
 * empty. False for anything else, and for a number that does not fit. */
bool decimal_parse(const char *text, size_t length, np_decimal *number);

/* Writes "-12.50" and returns its length. */
size_t decimal_format(np_decimal number, char text[DECIMAL_TEXT_SIZE]);

/* Changes the number of decimals, rounding ties away from zero. False if the result overflows. */
bool decimal_rescale(np_decimal number, int decimals, np_decimal *result);

/* Gives both the decimals of the finer one. False if the other overflows. */
bool decimal_align(np_decimal *left, np_decimal *right);

/* The exact product. False if it has too many digits or decimals. */
bool decimal_multiply(np_decimal left, np_decimal right, np_decimal *product);

/* Multiplies by 10 to the power of `exponent`. False if the result has too many digits or decimals.
 */
bool decimal_shift(np_decimal *number, int exponent);

/* Negative, zero or positive, like strcmp. */
int decimal_compare(np_decimal left, np_decimal right);

/* False for NaN, infinity and overflow. */
bool decimal_from_double(double value, int decimals, np_decimal *result);
double decimal_to_double(np_decimal number);

/* Ties round away from zero. `divisor` is positive. */
int64_t divide_rounded(int64_t dividend, int64_t divisor);

#endif

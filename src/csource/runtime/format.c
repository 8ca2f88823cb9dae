/* The conversions of printf for one number. The C library's own follow the host's locale, and on
   small targets they bring in the allocator. */

typedef struct {
  bool is_alternative;
  bool pads_with_zeros;
  bool is_left_justified;
  char positive_sign; /* Or zero. */
  int width;
  int precision; /* Or -1. */
  char letter;
} Conversion;

/* The number is 0.digits times ten to the `point`. No double has more than 767 digits. */
typedef struct {
  unsigned char digits[770];
  int count;
  int point;
} Decimal;

static int read_count(const char** text) {
  int count = 0;
  for (int i = 0; i < 4 && **text >= '0' && **text <= '9'; ++i) {
    count = 10 * count + (*(*text)++ - '0');
  }
  return count;
}

static bool read_conversion(const char* text, Conversion* conversion) {
  *conversion = (Conversion){.precision = -1};
  for (; *text != '\0' && strchr("#0- +", *text) != NULL; ++text) {
    if (*text == '#') conversion->is_alternative = true;
    if (*text == '0') conversion->pads_with_zeros = true;
    if (*text == '-') conversion->is_left_justified = true;
    if (*text == '+' || (*text == ' ' && conversion->positive_sign == 0)) {
      conversion->positive_sign = *text;
    }
  }
  conversion->width = read_count(&text);
  if (*text == '.') {
    ++text;
    conversion->precision = read_count(&text);
  }
  conversion->letter = *text;
  return *text != '\0' && strchr("diouxXceEfFgG", *text) != NULL && text[1] == '\0';
}

/* Exact: a power of two below one is a power of five, with the point moved. */
static void expand_decimal(double magnitude, Decimal* decimal) {
  int exponent = 0;
  uint64_t mantissa = (uint64_t)ldexp(frexp(magnitude, &exponent), DBL_MANT_DIG);
  exponent -= DBL_MANT_DIG;
  for (; mantissa % 2 == 0 && exponent < 0; mantissa /= 2) ++exponent;
  unsigned char* const end = decimal->digits + sizeof decimal->digits;
  unsigned char* first = end;
  for (; mantissa > 0; mantissa /= 10) *--first = (unsigned char)(mantissa % 10);
  for (int left = exponent < 0 ? -exponent : exponent; left > 0;) {
    uint32_t factor = 1;
    for (int i = 0; i < 11 && left > 0; ++i, --left) factor *= exponent < 0 ? 5 : 2;
    uint32_t carry = 0;
    for (unsigned char* digit = end; digit != first; carry /= 10) {
      carry += *--digit * factor;
      *digit = (unsigned char)(carry % 10);
    }
    for (; carry > 0; carry /= 10) *--first = (unsigned char)(carry % 10);
  }
  decimal->count = (int)(end - first);
  decimal->point = first == end ? 1 : decimal->count + (exponent < 0 ? exponent : 0);
  memmove(decimal->digits, first, (size_t)decimal->count);
}

static int digit_at(const Decimal* decimal, int position) {
  return position >= 0 && position < decimal->count ? decimal->digits[position] : 0;
}

/* Keeps so many digits, with halves to even, and no zeros at the end. */
static void round_decimal(Decimal* decimal, int kept) {
  bool goes_up = digit_at(decimal, kept) > 5;
  if (digit_at(decimal, kept) == 5) {
    goes_up = digit_at(decimal, kept - 1) % 2 == 1;
    for (int i = kept + 1; i < decimal->count; ++i) goes_up = goes_up || decimal->digits[i] != 0;
  }
  if (kept < decimal->count) decimal->count = kept < 0 ? 0 : kept;
  while (decimal->count > 0 && decimal->digits[decimal->count - 1] == (goes_up ? 9 : 0)) {
    --decimal->count;
  }
  if (!goes_up) return;
  if (decimal->count == 0) {
    decimal->digits[decimal->count++] = 0;
    ++decimal->point;
  }
  ++decimal->digits[decimal->count - 1];
}

static void put_digits(Model* model, uint64_t value, unsigned base, int fewest, bool is_upper) {
  char digits[24];
  int count = 0;
  for (; value > 0; value /= base) {
    digits[count++] = (is_upper ? "0123456789ABCDEF" : "0123456789abcdef")[value % base];
  }
  for (; fewest > count; --fewest) put_character(model, '0');
  while (count > 0) put_character(model, digits[--count]);
}

static void put_finite(Model* model, double magnitude, const Conversion* conversion) {
  const bool is_upper = conversion->letter < 'a';
  const char style = (char)(is_upper ? conversion->letter - 'A' + 'a' : conversion->letter);
  int places = conversion->precision < 0 ? 6 : conversion->precision;
  if (style == 'g' && places > 0) --places;
  Decimal decimal;
  expand_decimal(magnitude, &decimal);
  round_decimal(&decimal, places + (style == 'f' ? decimal.point : 1));

  const int exponent = decimal.point - 1;
  const bool has_exponent = style == 'e' || (style == 'g' && (exponent < -4 || exponent > places));
  const int point = has_exponent ? 1 : decimal.point;
  if (style == 'g') places = (conversion->is_alternative ? places + 1 : decimal.count) - point;
  if (point <= 0) put_character(model, '0');
  for (int i = 0; i < point; ++i) put_character(model, (char)('0' + digit_at(&decimal, i)));
  if (places > 0 || conversion->is_alternative) put_character(model, '.');
  for (int i = 0; i < places; ++i)
    put_character(model, (char)('0' + digit_at(&decimal, point + i)));
  if (!has_exponent) return;
  put_character(model, is_upper ? 'E' : 'e');
  put_character(model, exponent < 0 ? '-' : '+');
  put_digits(model, (uint64_t)abs_integer(exponent), 10, 2, false);
}

static void put_sign(Model* model, bool is_negative, const Conversion* conversion) {
  if (is_negative) {
    put_character(model, '-');
  } else if (conversion->positive_sign != 0) {
    put_character(model, conversion->positive_sign);
  }
}

/* These two return where zeros may be put in to fill the width, or -1. */
static int put_real(Model* model, double value, const Conversion* conversion) {
  put_sign(model, signbit(value) != 0, conversion);
  const int digits = model->text_used;
  if (isfinite(value)) {
    put_finite(model, fabs(value), conversion);
    return digits;
  }
  const bool is_upper = conversion->letter < 'a';
  put_text(model, isnan(value) ? (is_upper ? "NAN" : "nan") : (is_upper ? "INF" : "inf"));
  return -1;
}

static int put_integer(Model* model, int64_t value, const Conversion* conversion) {
  const char letter = conversion->letter;
  if (letter == 'c') {
    put_character(model, (char)value);
    return -1;
  }
  const bool is_signed = letter == 'd' || letter == 'i';
  const unsigned base = letter == 'o' ? 8 : letter == 'x' || letter == 'X' ? 16 : 10;
  if (is_signed) put_sign(model, value < 0, conversion);
  if (conversion->is_alternative && base == 16 && value != 0) {
    put_text(model, letter == 'x' ? "0x" : "0X");
  }
  const int digits = model->text_used;
  int fewest = conversion->precision < 0 ? 1 : conversion->precision;
  if (conversion->is_alternative && base == 8) {
    put_character(model, '0');
    --fewest;
  }
  put_digits(model, (uint64_t)(is_signed ? abs_integer(value) : value), base, fewest,
             letter == 'X');
  return conversion->precision < 0 ? digits : -1;
}

static void pad(Model* model, int start, int digits, const Conversion* conversion) {
  const int end = model->text_used;
  const int missing = conversion->width - (end - start);
  for (int i = 0; i < missing; ++i) put_character(model, ' ');
  if (missing <= 0 || conversion->is_left_justified || model->is_text_full) return;
  const bool has_zeros = conversion->pads_with_zeros && digits >= 0;
  const int gap = has_zeros ? digits : start;
  memmove(model->text + gap + missing, model->text + gap, (size_t)(end - gap));
  memset(model->text + gap, has_zeros ? '0' : ' ', (size_t)missing);
}

static int64_t format_number(Model* model, double real, int64_t integer, const char* format) {
  const int start = model->text_used;
  Conversion conversion;
  if (read_conversion(format, &conversion)) {
    const int digits = strchr("eEfFgG", conversion.letter) != NULL
                           ? put_real(model, real, &conversion)
                           : put_integer(model, integer, &conversion);
    pad(model, start, digits, &conversion);
  } else {
    put_text(model, "<invalid format ");
    put_text(model, format);
    put_text(model, ">");
  }
  return end_text(model, start);
}

static inline int64_t format_real(Model* model, double value, int64_t format) {
  return format_number(model, value, to_integer(value), text_of(model, format));
}

static inline int64_t format_integer(Model* model, int64_t value, int64_t format) {
  return format_number(model, (double)value, value, text_of(model, format));
}

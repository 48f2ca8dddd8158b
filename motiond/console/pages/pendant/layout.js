// The usual layout, which has every control. Its terms are those of PendantWidget in the API.

const widget = (type, channels, x, y, width, height) => ({ type, channels, x, y, width, height, steps: 0 });
const numbers = (first, count) => Array.from({ length: count }, (_, i) => first + i);

export function usualLayout(isUpright) {
  if (isUpright) {
    return [
      ...numbers(0, 8).map((i) => widget("button", [i + 1], ((i % 4) * 2) / 3 - 1, i < 4 ? -1 : -0.66, 0.23, 0.13)),
      ...numbers(0, 4).map((i) => widget("slider", [i + 3], (i * 2) / 3 - 1, -0.03, 0.23, 0.34)),
      widget("joystick", [1, 2], -1, 1, 0.48, 0.3),
      widget("joystick", [7, 8], 1, 1, 0.48, 0.3),
    ];
  }
  return [
    ...numbers(0, 8).map((i) => widget("button", [i + 1], (i * 2) / 7 - 1, -1, 0.116, 0.25)),
    ...numbers(0, 4).map((i) => widget("slider", [i + 3], (i - 1.5) * 0.235, 1, 0.095, 0.7)),
    widget("joystick", [1, 2], -1, 1, 0.27, 0.7),
    widget("joystick", [7, 8], 1, 1, 0.27, 0.7),
  ];
}

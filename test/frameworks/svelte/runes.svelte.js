/* global $state, $effect */

export function state(value) {
  const box = $state({ value });
  return box;
}

/** Runs an effect outside any component, and returns what ends it. */
export function effect(run) {
  return $effect.root(() => {
    $effect(run);
  });
}

// For tools that cannot read a component, such as plain tsc. vue-tsc sees the real types.
declare module "*.vue" {
  import type { Component } from "vue";
  const component: Component;
  export default component;
}

// Cloudflare's network has jurisdictions and the local runtime has none, which is how the Worker tells them apart.

const network = { offers: undefined, asked: new Set() };
let watching = false;

/** With a list, the runtime acts as the network: it takes those, and throws on others. All share one namespace. */
export function offerJurisdictions({ offers }) {
  Object.assign(network, { offers, asked: new Set() });
}

/** The jurisdictions in which an object has been addressed. */
export const jurisdictionsUsed = () => [...network.asked].sort();

export function watchJurisdictions(env) {
  if (watching) return;
  watching = true;
  const prototype = Object.getPrototypeOf(env.LOG);
  const real = prototype.jurisdiction;
  prototype.jurisdiction = function (name) {
    if (!network.offers) return real.call(this, name);
    if (!network.offers.includes(name)) throw new TypeError("injected jurisdiction fault");
    return {
      getByName: (...parts) => {
        network.asked.add(name);
        return this.getByName(...parts);
      },
    };
  };
}

// The API reference: Swagger UI on this service's OpenAPI description.

import "../shared/api.js"; // Takes the token out of the address. Its cookie goes with every request tried here.

document.documentElement.classList.toggle("dark-mode", matchMedia("(prefers-color-scheme: dark)").matches);

SwaggerUIBundle({
  url: "/openapi.json",
  domNode: document.getElementById("swagger"),
  deepLinking: true,
  tryItOutEnabled: true,
  defaultModelsExpandDepth: 0,
  validatorUrl: null, // The default is a site on the internet.
});

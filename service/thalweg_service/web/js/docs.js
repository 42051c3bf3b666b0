// Without `validatorUrl: null`, Swagger UI asks a public validator for a badge.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#reference", validatorUrl: null, deepLinking: true });

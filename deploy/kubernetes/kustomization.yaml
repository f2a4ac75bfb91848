apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: citygate
resources: [settings.yaml, migrate.yaml, services.yaml, scaling.yaml, close-days.yaml]
images: [{name: citygate, newTag: 0.1.0}]

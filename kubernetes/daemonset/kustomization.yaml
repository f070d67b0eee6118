apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - daemonset.yaml
images:
  - name: auditship
    newName: registry.example.com/auditship
    newTag: 0.2.0
# Fixed names, so that a change reaches the running agent instead of replacing its pod.
generatorOptions:
  disableNameSuffixHash: true
configMapGenerator:
  - name: auditship-daemonset
    files: [auditship.yaml]
secretGenerator:
  - name: auditship-daemonset
    literals: [es-key=CHANGE-ME]

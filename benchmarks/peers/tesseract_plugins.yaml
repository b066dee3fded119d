contact_manager_plugins:
  search_libraries: [tesseract_collision_bullet_factories]
  continuous_plugins:
    default: BulletCastBVHManager
    plugins:
      BulletCastBVHManager: {class: BulletCastBVHManagerFactory}
